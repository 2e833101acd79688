"""The sections of a spec. Short forms expand here, so later code sees one form of each."""
