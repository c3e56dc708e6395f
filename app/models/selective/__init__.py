"""Selective maintenance: which parts to replace in one stop, when reaching them damages their neighbours."""
