"""An invented book and its basis, to try the product on."""
