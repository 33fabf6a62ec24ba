"""Text tables read without guessing. Nothing here needs OpenTURNS or the rest of the package."""
