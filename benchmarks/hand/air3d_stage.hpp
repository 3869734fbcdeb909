#pragma once

#include <string_view>

namespace bench {

/// One stage of Air3D's tube, fused by hand: WENO5, Lax-Friedrichs and straight ghost values, on N³
/// nodes. It reports nothing, so its step must be known beforehand.
inline constexpr std::string_view air3d_stage = R"(
typedef struct { float carry, step, cell_x, cell_y, cell_z; } Numbers;

FUNCTION float squared(float a) { return a * a; }

FUNCTION float weno5(float a, float b, float c, float d, float e) {
    const float steepest = fmax(fmax(fmax(fabs(a), fabs(b)), fmax(fabs(c), fabs(d))), fabs(e));
    const float epsilon = 1e-6f * steepest * steepest + 1e-9f;
    const float r0 = epsilon + 13.0f / 12 * squared(a - 2 * b + c) + 0.25f * squared(a - 4 * b + 3 * c);
    const float r1 = epsilon + 13.0f / 12 * squared(b - 2 * c + d) + 0.25f * squared(b - d);
    const float r2 = epsilon + 13.0f / 12 * squared(c - 2 * d + e) + 0.25f * squared(3 * c - 4 * d + e);
    const float w0 = 0.1f * squared(r1 * r2), w1 = 0.6f * squared(r0 * r2), w2 = 0.3f * squared(r0 * r1);
    return (w0 * (2 * a - 7 * b + 11 * c) + w1 * (5 * c - b + 2 * d) + w2 * (2 * c + 5 * d - e)) / (6 * (w0 + w1 + w2));
}

FUNCTION void slopes(GLOBAL const float* line, int i, int stride, bool wraps, float cell, float* mean, float* jump) {
    float rise[6];
#pragma unroll
    for (int k = 0; k < 6; ++k) {
        int low = i + k - 3;
        low = wraps ? (low < 0 ? low + N : (low >= N ? low - N : low)) : (low < 0 ? 0 : (low > N - 2 ? N - 2 : low));
        rise[k] = line[(low == N - 1 ? 0 : low + 1) * stride] - line[low * stride];
    }
    const float left = weno5(rise[0], rise[1], rise[2], rise[3], rise[4]);
    const float right = weno5(rise[5], rise[4], rise[3], rise[2], rise[1]);
    const float per_cells = 0.5f / cell;
    *mean = per_cells * (left + right);
    *jump = per_cells * (right - left);
}

KERNEL void air3d(GLOBAL const float* phi, GLOBAL const float* base, GLOBAL float* output, GIVEN(Numbers)) {
    const int node = THREAD;
    if (node >= N * N * N) return;
    const int i = node / (N * N), j = node / N % N, k = node % N;
    float p, q, r, jump_x, jump_y, jump_z;
    slopes(phi + node - i * N * N, i, N * N, false, given.cell_x, &p, &jump_x);
    slopes(phi + node - j * N, j, N, false, given.cell_y, &q, &jump_y);
    slopes(phi + node - k, k, 1, true, given.cell_z, &r, &jump_z);
    const float x = i * given.cell_x - 20, y = j * given.cell_y - 20;
    const float ahead = 5 * cos(k * given.cell_z) - 5, aside = 5 * sin(k * given.cell_z);
    const float h = p * ahead + q * aside + fabs(y * p - x * q - r) - fabs(r);
    const float spread = (fabs(ahead) + fabs(y)) * jump_x + (fabs(aside) + fabs(x)) * jump_y + 2 * jump_z;
    output[node] = base[node] + given.carry * (phi[node] - base[node]) + given.step * fmin(0.0f, h + spread);
}
)";

} // namespace bench
