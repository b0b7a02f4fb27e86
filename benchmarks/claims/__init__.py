"""Each paper's own claims, put to the test. A method's module has `findings(options)`."""
