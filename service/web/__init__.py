"""The web server: what lies between the sockets and the routes."""
