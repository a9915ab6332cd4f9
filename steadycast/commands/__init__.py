"""What each command does once its arguments are parsed. Heavy libraries are imported from here on."""
