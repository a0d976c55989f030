"""What a case is: a material, a sample of it, a way of sampling, and what is measured."""
