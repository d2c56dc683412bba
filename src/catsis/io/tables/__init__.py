"""Reading people's tables: from bytes to cells, and from cells to what they mean."""
