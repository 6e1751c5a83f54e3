"""What the speller reads, each as one Recording."""
