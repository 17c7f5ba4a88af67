"""What a calibrated surface offers, its file, and its check. Nothing here knows a calibration method."""

from lvbook.surface.surface import Surface as Surface
