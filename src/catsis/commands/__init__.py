"""The subcommands of `catsis`. They stand above the library, which never imports them."""
