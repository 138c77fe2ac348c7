"""From a fit to a catch: projections, catch options, harvest control rules and their evaluation."""
