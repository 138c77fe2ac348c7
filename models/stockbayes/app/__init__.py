"""The local web page of ``stockbayes app``. It calls the library, and works nothing out itself."""
