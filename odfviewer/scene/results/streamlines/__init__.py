"""What a layer's streamlines give: those on show (`tracts`), their counts by lobe, and `profiles` along them."""
