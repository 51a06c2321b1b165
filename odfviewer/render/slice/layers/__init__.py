"""How each kind of layer is drawn in a flat slice. The modules are named as those of `scene/layers`."""
