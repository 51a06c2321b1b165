"""Opening a diffusion scan.

Start at `field.open_dwi`. `scan` prepares the gradients, b0 and mask, with `table_choice` and `b_values`.
`quality` finds bad volumes, and `exclusion` leaves them out.
"""
