// Python integers and NumPy arrays, in and out.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <optional>
#include <string>

#include "base/buffer.hpp"
#include "base/integer.hpp"

// Long integers cross as hexadecimal text, 16 digits to a word, after a prefix of 0x or -0x. That
// is the one public route that takes linear time.
template <> struct nanobind::detail::type_caster<poisson::Integer> {
    NB_TYPE_CASTER(poisson::Integer, const_name("int"))

    bool from_python(handle source, uint32_t, cleanup_list*) noexcept try {
        const object number = steal(PyNumber_Index(source.ptr()));
        if (!number.is_valid()) return PyErr_Clear(), false;
        int overflow = 0;
        const auto small = poisson::u64(PyLong_AsLongLongAndOverflow(number.ptr(), &overflow));
        if (!overflow) return value = poisson::Integer::from_words(&small, 1), true;
        const object text = steal(PyNumber_ToBase(number.ptr(), 16));
        Py_ssize_t length = 0;
        const char* digits =
            text.is_valid() ? PyUnicode_AsUTF8AndSize(text.ptr(), &length) : nullptr;
        if (!digits) return PyErr_Clear(), false;
        value.negative = overflow < 0;
        const size_t count = size_t(length) - (value.negative ? 3 : 2);
        value.digits.assign((count + 15) / 16, 0);
        for (size_t i = 0; i < count; ++i) {
            const char hex = digits[size_t(length) - 1 - i];
            value.digits[i / 16] |= poisson::u64(hex <= '9' ? hex - '0' : hex - 'a' + 10)
                                    << 4 * (i % 16);
        }
        return true;
    } catch (const std::bad_alloc&) {
        return false;
    }

    static handle from_cpp(const poisson::Integer& number, rv_policy, cleanup_list*) noexcept try {
        if (number.bits() < 64) {
            const auto size = poisson::i64(number.is_zero() ? 0 : number.digits[0]);
            return PyLong_FromLongLong(number.negative ? -size : size);
        }
        std::string text(number.negative ? "-" : "");
        for (size_t i = 16 * number.digits.size(); i-- > 0;)
            text += "0123456789abcdef"[number.digits[i / 16] >> 4 * (i % 16) & 15];
        return PyLong_FromString(text.c_str(), nullptr, 16);
    } catch (const std::bad_alloc&) {
        return PyErr_NoMemory();
    }
};

namespace poisson {

template <class T, size_t Dimensions>
using ArrayIn = nanobind::ndarray<const T, nanobind::ndim<Dimensions>, nanobind::c_contig,
                                  nanobind::device::cpu>;
template <class T> using ArrayOut = nanobind::ndarray<nanobind::numpy, T>;

template <class T> ArrayOut<T> new_array(std::initializer_list<size_t> shape) {
    size_t size = 1;
    for (size_t length : shape) size *= length;
    auto* buffer = new Buffer<T>(std::max<size_t>(size, 1));
    nanobind::capsule owner(buffer, [](void* p) noexcept { delete static_cast<Buffer<T>*>(p); });
    return ArrayOut<T>(buffer->data(), shape, owner);
}

// Costs are guesses, as in runtime.hpp. Work of fewer nanoseconds than this keeps the GIL, since
// getting it back from a busy thread may take 5 ms. A round choice: other threads do not notice a
// wait so short.
constexpr double least_cost_without_gil = 2e4;

template <class Work> auto without_gil(double cost, Work work) {
    std::optional<nanobind::gil_scoped_release> release;
    if (cost > least_cost_without_gil) release.emplace();
    return work();
}

} // namespace poisson
