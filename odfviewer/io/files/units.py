"""The units of length that file headers name, each in µm."""

UM_PER_UNIT = {
    name: micrometres
    for micrometres, names in {
        1e-4: ("angstrom", "å", "\\u00c5", "\\u212b"),
        1e-3: ("nm", "nanometer", "nanometre"),
        1.0: ("um", "µm", "μm", "\\u00b5m", "\\u03bcm", "micron", "microns", "micrometer", "micrometre"),
        1e3: ("mm", "millimeter", "millimetre"),
        1e4: ("cm", "centimeter", "centimetre"),
        25400.0: ("inch", "inches", "in"),
        1e6: ("m", "meter", "metre"),
    }.items()
    for name in names
}
