"""What is estimated from a fitted model, a file for each. `catalogue.py` lists them."""
