"""The parts of `init`. Where the files leave a doubt, it writes FILL_IN and the candidates."""
