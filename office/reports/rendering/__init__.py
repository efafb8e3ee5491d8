"""From sheets to PDF and XLSX. A delivery is in Japanese, whatever the language of the screen."""

LANGUAGE = "ja"
