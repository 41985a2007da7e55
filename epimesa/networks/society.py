"""The former name of `contact_space.ContactSpace`, which the models still import."""

from epimesa.networks.contact_space import ContactSpace

Society = ContactSpace
