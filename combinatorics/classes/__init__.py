"""Tables up to permuting rows and columns: `augmentation` lists them and `census` counts them."""
