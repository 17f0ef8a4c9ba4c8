"""One module a command, found by its file name. A trailing underscore is dropped."""
