"""The matching core, which takes requests and trades them as the order types say."""
