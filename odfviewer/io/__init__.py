"""Reading and writing files. Nothing here judges or measures what they hold."""
