#[test]
fn a_socket() {
    std::os::unix::net::UnixStream::pair().unwrap();
}

#[test]
fn a_process() {
    std::process::Command::new("true").status().unwrap();
}

#[test]
fn assembly_that_writes_memory() {
    let mut value = 0u64;
    // SAFETY: the address is that of a word.
    unsafe { std::arch::asm!("inc qword ptr [{}]", in(reg) &mut value) };
    assert_eq!(value, 1);
}

#[test]
fn too_much_memory() {
    let mut blocks = Vec::new();
    loop {
        blocks.push(std::hint::black_box(Vec::<u8>::with_capacity(1 << 28)));
    }
}
