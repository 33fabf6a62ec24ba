"""What a result states, as plain text, and the HTML page that shows it to a reviewer."""
