"""YAML to a frozen, validated `Study`."""
