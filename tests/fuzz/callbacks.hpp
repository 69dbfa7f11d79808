// Callbacks that check their arguments, and sometimes misbehave. `data` is a Subject.
#pragma once

#include <regopt.h>
#include <type_traits>

std::remove_pointer_t<regopt_value_fn> f_value, h_value;
std::remove_pointer_t<regopt_gradient_fn> f_gradient;
std::remove_pointer_t<regopt_value_gradient_fn> f_combined;
std::remove_pointer_t<regopt_hessian_product_fn> f_hessian;
std::remove_pointer_t<regopt_residual_fn> residual;
std::remove_pointer_t<regopt_jacobian_product_fn> jprod, jtprod;
std::remove_pointer_t<regopt_prox_fn> h_prox;
std::remove_pointer_t<regopt_prox_jacobian_fn> h_jacobian;
std::remove_pointer_t<regopt_model_value_fn> model_value;
std::remove_pointer_t<regopt_model_prox_fn> model_prox;
std::remove_pointer_t<regopt_iteration_fn> observe;
std::remove_pointer_t<regopt_log_fn> log_line;
std::remove_pointer_t<regopt_reduce_fn> reduce;

// For these, `data` is a Matrix.
std::remove_pointer_t<regopt_residual_fn> map_value;
std::remove_pointer_t<regopt_jacobian_fn> map_jacobian;
std::remove_pointer_t<regopt_jacobian_product_fn> map_jprod, map_jtprod;
std::remove_pointer_t<regopt_hessian_fn> hessian_matrix;
