"""The noise floor, learnt from branch measurements alone."""
