"""Events as `ruletape.Event` records in Avro."""
