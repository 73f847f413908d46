"""The admin tells the time as the other pages do."""

DATETIME_FORMAT = "j M Y, H:i"
