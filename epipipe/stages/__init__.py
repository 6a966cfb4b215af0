"""One module for each stage. Its `plan` says which jobs a study has, and a function for each rule does one of them."""
