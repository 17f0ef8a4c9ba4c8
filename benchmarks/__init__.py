"""hivabm measured beside its peers. Start with run.py."""
