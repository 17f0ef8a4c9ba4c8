"""Files in and out: model files, SBML, typed equations and data tables."""
