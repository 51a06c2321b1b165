"""Scene to pictures. One drawing path serves the screen and every export. No widgets."""
