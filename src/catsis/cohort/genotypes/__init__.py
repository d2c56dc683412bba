"""The genotypes as they are stored, two bits to a call, and products with them."""
