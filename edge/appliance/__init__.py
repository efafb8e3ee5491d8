"""The device as an appliance: installing the service, and finding what is wrong with a set-up."""
