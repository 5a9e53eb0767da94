#[should_panic(expected = "not linearizable")]
#[test]
fn shrunk_client() {
    let client = wmlin::Client::new()
        .prefix("the \"writer\"", &["Insert(\"a \\\"b\\\"\\\\\\n\")"])
        .thread("remover", &["Remove(\"a \\\"b\\\"\\\\\\n\")"])
        .thread("remover", &["Remove(\"a \\\"b\\\"\\\\\\n\")"]);
    wmlin::Builder::new()
        .memory_model(wmlin::MemoryModel::Sc)
        .criterion(wmlin::Criterion::HappensBefore)
        .spurious(0)
        .check_scenario(&scenario().only(client));
}
