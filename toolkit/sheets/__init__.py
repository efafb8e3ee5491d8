"""Sheets and drawings as data, in no language yet. PDF, XLSX, HTML and SVG are rendered from them."""
