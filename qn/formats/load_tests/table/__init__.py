"""Tables of readings as people write them: in CSV, a workbook or Markdown."""
