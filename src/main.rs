use std::process::ExitCode;

/// Arrow allocates and frees large buffers for every batch, which the system allocator turns into page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    huedense::main()
}
