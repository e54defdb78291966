"""Controls, plots and colours that views and panels share."""
