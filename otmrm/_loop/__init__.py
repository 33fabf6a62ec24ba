"""The sequential loop: propose a block, take its values, update, test the stop rules."""
