"""SBML in and out, through python-libsbml."""

from meanfield.formats.sbml.document import is_xml
from meanfield.formats.sbml.reading import import_sbml, read_sbml
from meanfield.formats.sbml.writing import to_sbml, write_sbml

__all__ = ["import_sbml", "is_xml", "read_sbml", "to_sbml", "write_sbml"]
