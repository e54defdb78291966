"""Band, graph, branches, noise floor and detector: arrays in, arrays out."""
