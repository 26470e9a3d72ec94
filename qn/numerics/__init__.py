"""Arrays in, arrays out. The equations of the papers live here."""
