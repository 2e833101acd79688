"""The command line: parse, call one analysis, render. Only here are errors caught."""
