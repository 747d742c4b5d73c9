"""The one inbox for requests that need a second person."""
