"""The methods that rest on the product form, and the distributions that it gives."""
