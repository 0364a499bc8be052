//! Finds a GPU, opens it, and turns its failures into errors.

use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use pollster::block_on;
use tunery_core::{Code, Error, Result};
use wgpu::{DeviceType, ErrorFilter};

use crate::launch::Kernels;
use crate::resident::Resident;

/// Bounds below the device's own, which tests lower.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The 32-bit words in one buffer.
    pub page_words: usize,
    /// The samples of gradient descent that are worked on at once.
    pub wave: usize,
    /// The workgroups in one dispatch. Short dispatches keep a display's watchdog quiet.
    pub groups: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { page_words: 1 << 29, wave: 1 << 14, groups: 1 << 15 }
    }
}

pub struct Opened {
    pub name: String,
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    /// `page_words` is a power of two.
    pub(crate) limits: Limits,
    pub(crate) kernels: Kernels,
    pub(crate) resident: Resident,
    pub(crate) launches: AtomicUsize,
    pub(crate) uploaded: AtomicUsize,
}

#[derive(Clone)]
pub struct Gpu(Arc<Opened>);

impl Deref for Gpu {
    type Target = Opened;

    fn deref(&self) -> &Opened {
        &self.0
    }
}

/// This process's GPU, opened at the first call.
pub fn find() -> Result<Gpu> {
    static FOUND: OnceLock<Result<Gpu>> = OnceLock::new();
    let open = || {
        let software = match std::env::var("TUNERY_GPU").unwrap_or_default().as_str() {
            "" => false,
            "software" => true,
            "none" => return Err(absent("TUNERY_GPU is set to none")),
            other => return Err(absent(format!("TUNERY_GPU is {other}, not none or software"))),
        };
        if cfg!(target_os = "linux") && !software && !has_device_file() {
            return Err(absent("this machine has no graphics device"));
        }
        Gpu::open(software, Limits::default())
    };
    FOUND.get_or_init(open).clone()
}

/// Asking Vulkan loads every installed driver, and a software one alone takes tens of megabytes.
fn has_device_file() -> bool {
    let renders =
        |file: std::fs::DirEntry| file.file_name().to_string_lossy().starts_with("renderD");
    std::fs::read_dir("/dev/dri").is_ok_and(|files| files.flatten().any(renders))
        || ["/dev/nvidiactl", "/dev/dxg"].iter().any(|path| std::path::Path::new(path).exists())
}

fn absent(reason: impl std::fmt::Display) -> Error {
    Error::new(Code::Unavailable, format!("No GPU is available: {reason}."))
}

pub(crate) fn failed(cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    Error::new(Code::Unavailable, format!("The GPU failed: {cause}."))
}

impl Gpu {
    /// The best adapter: a card before an integrated one, and a software one only if allowed.
    pub fn open(software: bool, limits: Limits) -> Result<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let adapters = block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
        let order = |adapter: &&wgpu::Adapter| match adapter.get_info().device_type {
            DeviceType::DiscreteGpu => 0,
            DeviceType::IntegratedGpu => 1,
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        };
        let adapter = (adapters.iter().min_by_key(order))
            .ok_or_else(|| absent("no Vulkan, Metal or DirectX 12 driver offers one"))?;
        let (info, most) = (adapter.get_info(), adapter.limits());
        if info.device_type == DeviceType::Cpu && !software {
            return Err(absent(format!("{} only imitates one in software", info.name)));
        }
        let words = most.max_storage_buffer_binding_size.min(most.max_buffer_size) as usize / 4;
        let page_words = 1 << words.min(limits.page_words).ilog2();
        let descriptor = wgpu::DeviceDescriptor { required_limits: most, ..Default::default() };
        let (device, queue) = block_on(adapter.request_device(&descriptor))
            .map_err(|cause| absent(format!("{} does not open ({cause})", info.name)))?;
        Ok(Self(Arc::new(Opened {
            name: info.name,
            device,
            queue,
            limits: Limits { page_words, ..limits },
            kernels: Kernels::default(),
            resident: Resident::default(),
            launches: AtomicUsize::new(0),
            uploaded: AtomicUsize::new(0),
        })))
    }

    /// The bytes of arrays sent to the device so far.
    pub fn uploaded(&self) -> usize {
        self.uploaded.load(Ordering::Relaxed)
    }

    /// How large to make work that can be cut into pieces.
    pub(crate) fn scratch_words(&self) -> usize {
        self.limits.page_words.min(1 << 25)
    }

    /// wgpu reports errors apart from results, to the scopes of the calling thread.
    pub(crate) fn checked<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        let scopes = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory]
            .map(|filter| self.device.push_error_scope(filter));
        let result = work();
        let errors: Vec<_> = scopes.into_iter().rev().filter_map(|s| block_on(s.pop())).collect();
        match errors.first() {
            None => Ok(result),
            Some(wgpu::Error::OutOfMemory { .. }) => {
                self.resident.clear();
                Err(Error::limit(format!("This work does not fit in the memory of {}.", self.name)))
            }
            Some(error) => Err(failed(error)),
        }
    }

    pub(crate) fn wait(&self) -> Result<()> {
        self.device.poll(wgpu::PollType::wait_indefinitely()).map(drop).map_err(failed)
    }
}
